"""People, problems, offers, notices and rewards: what every kind of work needs."""
