"""The JupyterLab extension, its server routes and the `degkit lab` command."""
