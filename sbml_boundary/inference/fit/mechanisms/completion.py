def complete(*a):
    raise NotImplementedError
