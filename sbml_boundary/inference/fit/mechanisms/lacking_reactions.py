def lacking_reactions(*a):
    return {}
