"""ONS's, ANEEL's and NASA POWER's servers in one: files by name, with ETags, and wind from a series."""

import hashlib

import pandas as pd

from tests import samples


class OpenData:
    """An `answer` for `tests.servers.serving`. `faults` maps part of an address to the replies that it gets first."""

    def __init__(self, files, wind=None, etags=True):
        self.files, self.wind, self.etags = files, wind, etags
        self.faults, self.sent = {}, []

    def __call__(self, request):
        for part, replies in self.faults.items():
            if part in request.target and replies:
                return replies.pop(0)
        if request.path == "/nasa_power":
            return self._wind(request.query)
        name = request.path.rpartition("/")[2]
        if name not in self.files or not request.path.startswith(("/ons/", "/siga")):
            return 404, b""
        tag = f'"{hashlib.sha256(self.files[name]).hexdigest()}"'
        if request.headers["If-None-Match"] == tag:
            return 304, b""
        self.sent.append(name)
        return 200, self.files[name], {"ETag": tag} if self.etags else {}

    def _wind(self, query):
        self.sent.append(("nasa_power", query["latitude"], query["start"]))
        times = pd.date_range(query["start"], f"{query['end']} 23:00", freq="h")
        reply = samples.power_reply(times)
        speeds = self.wind.reindex(times).round(2).fillna(-999.0)
        reply["properties"]["parameter"]["WS50M"] = dict(zip(times.strftime("%Y%m%d%H"), speeds, strict=True))
        reply["geometry"]["coordinates"] = [float(query["longitude"]), float(query["latitude"]), 10]
        return reply
