"""Help with setting detection up: settings that suit a file, pictures of what they find, and a first definition."""
