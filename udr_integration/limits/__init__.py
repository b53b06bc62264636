"""What may refuse a click that is otherwise allowed."""
