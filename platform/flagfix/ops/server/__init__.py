"""The web server: waitress, arranged so that slow clients and waiting photos hold up nobody else."""
