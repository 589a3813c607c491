"""Problems, schedules and demonstrations as files."""
