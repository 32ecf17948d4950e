"""The explorer's web server."""

import ipaddress
import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec

from abm.errors import InputError
from experiments.explorer.setup import Setup

_SOLARA = {
    "SOLARA_APP": "experiments.explorer.page:Page",
    "SOLARA_MODE": "production",  # It neither watches files nor reports to Solara's makers that it works.
    "SOLARA_CHECK_HOOKS": "off",  # It would warn users about Mesa's own components.
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
    "SOLARA_ASSETS_PROXY": "true",  # Scripts and fonts come from this server, out of the package solara-assets.
    "SOLARA_THEME_SHOW_BANNER": "false",
    "SOLARA_THEME_LOADER": "plain",
}


def require_extra() -> None:
    if missing := [name for name in ("solara", "altair", "uvicorn") if find_spec(name) is None]:
        raise InputError(
            f"the explorer needs the extra `explore`, and {missing[0]} is not installed. "
            'In patchwave\'s folder, run: pip install ".[explore]"'
        )


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(
            f"the page cannot be served on {host}, port {port} ({getattr(error, 'strerror', None) or error}). "
            "Check --host, or choose another --port; 0 takes any that is free."
        ) from None


def is_private(listener: socket.socket) -> bool:
    """Whether only this machine can reach it."""
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def serve(offered: dict[str, Setup], listener: socket.socket, *, browser: bool, ready: Callable[[str], None]) -> None:
    """Serve until interrupted. `ready` is told the page's address."""
    os.environ.update(_SOLARA)  # Solara reads its settings when it is first imported.
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # It concerns pages that are framed in others.
    import solara.server.starlette
    import uvicorn

    from experiments.explorer import page
    from experiments.explorer.showing import Showing, closing

    page.offered.update(offered)
    Showing(next(iter(offered.values())).scenario)  # Any compiling happens now, and not behind a blank page.
    host, port = listener.getsockname()[:2]
    host = "localhost" if ipaddress.ip_address(host).is_unspecified else f"[{host}]" if ":" in host else host
    address = f"http://{host}:{port}"
    ready(address)
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(solara.server.starlette.app, log_level="warning", timeout_graceful_shutdown=2)
    try:
        uvicorn.Server(config).run([listener])
    finally:
        closing.set()
