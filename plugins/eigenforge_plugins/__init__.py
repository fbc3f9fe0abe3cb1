"""The built-in methods. Each subpackage is a plugin with an entry point of its own."""
