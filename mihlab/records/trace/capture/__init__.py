"""From a capture file to MIH frames, a layer per module, in bounded memory."""
