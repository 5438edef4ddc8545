"""The release of MediaPipe Hands that the capture page runs. None of it is shipped with Handwire."""

import base64
import hashlib
from pathlib import Path

from handwire.errors import HandwireError

PACKAGE = "@mediapipe/hands@0.4.1675469240"
CDN = f"https://cdn.jsdelivr.net/npm/{PACKAGE}/"

INTEGRITY = {
    "hands.js": "sha256-poshyVU9YUOE9/RZYi5G4C48nP33OSkVovodYV4zhHM=",
    "hands.binarypb": "sha256-q3bEIV/KmcwtsbWIXLg5jSEOWevmhSRfcuaStLWEIeQ=",
    "hand_landmark_full.tflite": "sha256-jAJogsnsBZzg+OdSZr7lqaI8NBpA4AAN91U3TT0bm2g=",
    "hands_solution_packed_assets.data": "sha256-vc57Zr/Fs5uoakd3XJjgsYb+c/gwjCJ5+FKvTIn/30I=",
    "hands_solution_packed_assets_loader.js": "sha256-0FwHOmKgyNLSHBi8jxWEJOzgB46gCmNulScIOxDKHhc=",
    "hands_solution_simd_wasm_bin.js": "sha256-dyAXLgd1Y25klV+xCRlYyClOAaoQDDJytZsqVDwCjLU=",
    "hands_solution_simd_wasm_bin.wasm": "sha256-eO9+uG68ZCSsBrE/ibmh/AH/NeB1ION96YiHz4jAZlM=",
}
"""These are all the files that the page loads, with their Subresource Integrity values."""


def check_folder(folder: Path) -> None:
    """Raises `HandwireError` unless the folder holds this release."""
    remedy = f"run `npm install {PACKAGE}`, and give the folder node_modules/@mediapipe/hands"
    for name, integrity in INTEGRITY.items():
        try:
            digest = hashlib.sha256((folder / name).read_bytes()).digest()
        except OSError:
            raise HandwireError(f"--mediapipe: cannot read {folder / name}; {remedy}") from None
        if f"sha256-{base64.b64encode(digest).decode()}" != integrity:
            raise HandwireError(f"--mediapipe: {folder / name} is damaged, or of another version; {remedy}")
