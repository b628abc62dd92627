"""The routes, a module for each kind of resource. The modules above serve them all."""
