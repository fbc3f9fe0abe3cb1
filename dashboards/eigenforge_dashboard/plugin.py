import eigenforge as ef


@ef.hookimpl
def eigenforge_commands(app):
    pass
