"""What the menus, the toolbars and the keys do, a file for each topic."""
