raise ImportError("a module that cannot be loaded")
