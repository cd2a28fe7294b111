"""A clinic of several workstations, whose reviews lie on one PostgreSQL server."""
