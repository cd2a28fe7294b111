"""One recording under review: edits, undo and storage."""
