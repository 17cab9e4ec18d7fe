"""What every answer goes through before it is returned: cleaning, marginal prices and the feasibility check."""
