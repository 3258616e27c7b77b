"""Ideal signalling: facts and orders pass at once, and no frame is built."""
