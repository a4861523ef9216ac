"""The JupyterLab extension, its server routes and the `degkit lab` command."""


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": "degkit.lab.server"}]
