"""What a reviewer can do to a review, and what each edit changed."""
