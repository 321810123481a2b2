"""What runs in the process that decodes a photo. Everything else calls `flagfix.lib.files.photos`."""
