"""What every layer shares: errors, array types, wording, safe text, compiling and folders."""
