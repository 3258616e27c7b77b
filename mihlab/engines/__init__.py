"""A scenario becomes events: with messages, live, or with ideal signalling."""
