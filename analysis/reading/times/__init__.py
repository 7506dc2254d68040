"""When each event happened, the study's period and its calendar."""
