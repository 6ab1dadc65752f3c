"""What can stand under the banner."""
