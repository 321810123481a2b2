"""A stand-in for the WhatsApp Cloud API. Start with `server.WhatsAppSandbox`."""
