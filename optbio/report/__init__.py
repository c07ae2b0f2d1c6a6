"""Results for people: terminal text, figures and files."""
