"""The parts of the USGS's 2023 model that are downloaded: reading them, and their packed form."""
