"""Who is served where. Pure: a situation goes in, and a plan comes out."""
