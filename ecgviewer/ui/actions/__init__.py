"""What the menus, the toolbar and the keys do, a file for each topic."""
