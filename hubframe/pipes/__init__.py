"""Heat networks: their route, their pipes and their supply temperature."""
