"""The building blocks of a district, each with its fields and its equations."""
