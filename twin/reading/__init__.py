"""Users' files in; flows, rates and prices out."""
