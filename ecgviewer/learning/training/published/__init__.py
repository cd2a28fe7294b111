"""What the trainers of the published networks share."""
