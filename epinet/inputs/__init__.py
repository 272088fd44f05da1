"""Reading what people write: encodings, YAML with line numbers, numbers and parameters."""
