"""The rules that switches should hold, as pure functions of the view and the routes."""
