"""Every exchange is a real frame."""
