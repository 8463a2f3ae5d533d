"""Running a plan: jobs, the workers that do them, and one replication's work."""
