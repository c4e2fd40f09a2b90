"""Read the azimuth cut of an antenna pattern file, by its content."""
