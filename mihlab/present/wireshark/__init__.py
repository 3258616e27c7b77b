"""A Wireshark dissector in Lua, generated from the declarations of the messages."""
