"""Energy models, and the meter that counts what each radio has drawn."""
