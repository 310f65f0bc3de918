"""An LC29H and an LG290P, by Quectel's protocol specifications."""

from collections.abc import Iterator

from tinyrtk.protocols.nmea import sentence
from tinyrtk_host.simulation.simulator import Step
from tinyrtk_host.virtual.receivers.stand_in import (
    FACTORY_SENTENCES,
    RtcmStandIn,
    is_due,
    nmea,
    whole_sentences,
)

_ALL = "GECJR"
_INVALID, _UNSUPPORTED = "ERROR,1", "ERROR,3"


class _Quectel(RtcmStandIn):
    version: str

    def parse(self, data: bytes) -> bytes:
        commands, rest = whole_sentences(data)
        for name, *values in commands:
            if name == "PQTMVERNO":
                self.say(f"{name},{self.version},2024/04/30,10:53:07")
            else:
                self.obey(name, values)
        return rest

    def say(self, body: str) -> None:
        self.send(sentence(body).encode())

    def obey(self, name: str, values: list[str]) -> None:
        raise NotImplementedError


class Lc29h(_Quectel):
    bands = "L1+L5"
    version = "LC29HDANR11A03S_RSA"
    factory = {"baud": 115_200, "msm": "-1", "ephemerides": "0"}  # noqa: RUF012
    _BAUDS = (9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)

    def obey(self, name: str, values: list[str]) -> None:
        if not name.startswith("PAIR"):
            return self.say(f"{name},{_UNSUPPORTED}")
        number, result = name[4:], 0
        match number, values:
            case "432", ["-1" | "0" | "1" as mode]:
                self.say("PAIR001,432,1")  # being processed
                self.settings["msm"] = mode
            case "436", ["0" | "1" as mode]:
                self.settings["ephemerides"] = mode
            case "062", ["0", "1"]:
                pass  # GGA, which is on
            case "864", ["0", "0", baud] if baud in map(str, self._BAUDS):
                self.stored["baud"] = int(baud)  # for the next start
            case _:
                result = 4 if number in ("432", "436", "062", "864") else 3
        self.say(f"PAIR001,{number},{result}")

    def messages(self, step: Step) -> Iterator[bytes]:
        each_second = is_due(step, 1_000)
        observed = _ALL * (each_second and self.settings["msm"] != "-1")
        updated = _ALL * (self.settings["ephemerides"] == "1")
        yield from self.raw_data(step, observed, updated * is_due(step, 30_000), updated)
        yield from (nmea(name, step) for name in FACTORY_SENTENCES if each_second)


class Lc29hEa(Lc29h):
    version = "LC29HEANR11A03S_RSA"
    factory = Lc29h.factory | {"baud": 460_800}


class Lg290p(_Quectel):
    """A rover. The RTCM settings and the interval between fixes act only from the next start."""

    version = "LG290P03AANR01A06S"
    factory = dict.fromkeys(FACTORY_SENTENCES, 1) | {
        "baud": 460_800,
        "fix_ms": 100,
        "rtcm": "4,0,-90.0,07,06,1,0",
        "msm_every": 1,
    }
    _BAUDS = (9_600, 115_200, 230_400, 460_800, 921_600)
    _MSM = dict(zip(_ALL, ("107X", "109X", "112X", "111X", "108X"), strict=True))  # noqa: RUF012
    _ORBITS = dict(zip(_ALL, ("1019", "1046", "1042", "1044", "1020"), strict=True))  # noqa: RUF012

    def obey(self, name: str, values: list[str]) -> None:
        settings, answer = self.settings, "OK"
        match name.removeprefix("PQTM"), values:
            case "SRR", []:
                return self.power_cycle()
            case "SAVEPAR", []:
                self.stored = {key: value for key, value in settings.items() if "next_" not in key}
                self.stored |= {key[5:]: value for key, value in settings.items() if "next_" in key}
            case "CFGUART", ["W", baud] if baud in map(str, self._BAUDS):
                self.say(f"{name},OK")
                settings["baud"] = int(baud)
                return None
            case "CFGFIXRATE", ["R"]:
                answer += f",{settings.get('next_fix_ms', settings['fix_ms'])}"
            case "CFGFIXRATE", ["W", "50" | "100" | "200" | "500" | "1000" as interval]:
                settings["next_fix_ms"] = int(interval)
            case "CFGRTCM", ["R"]:
                answer += "," + settings.get("next_rtcm", settings["rtcm"])
            case "CFGRTCM", ["W", kind, "0", _, "07", "06", mode, interval] if (
                _within(kind, 3, 7) and _within(mode, 0, 3) and _within(interval, 0, 7_200)
            ):
                settings["next_rtcm"] = ",".join(values[1:])
            case "CFGMSGRATE", ["W", message, rate, *offset]:
                answer = self._set_rate(message.removeprefix("RTCM3-"), rate, offset)
            case "CFGUART" | "CFGFIXRATE" | "CFGRTCM" | "CFGMSGRATE", _:
                answer = _INVALID
            case _:
                answer = _UNSUPPORTED
        self.say(f"{name},{answer}")

    def _set_rate(self, message: str, rate: str, offset: list[str]) -> str:
        if message in self._MSM.values():
            if not _within(rate, 0, 1_200) or offset != ["0"]:
                return _INVALID
            self.settings["msm_every"] = int(rate) or self.settings["msm_every"]  # one for all
        else:
            most = 255 if message in FACTORY_SENTENCES else int(message in self._ORBITS.values())
            if not most or not _within(rate, 0, most) or offset:
                return _INVALID
        self.settings[message] = int(rate)
        return "OK"

    def messages(self, step: Step) -> Iterator[bytes]:
        settings, fix_ms = self.settings, self.settings["fix_ms"]
        kind, *_, mode, interval_s = settings["rtcm"].split(",")
        observed = "".join(letter for letter, name in self._MSM.items() if settings.get(name))
        orbits = "".join(letter for letter, name in self._ORBITS.items() if settings.get(name))
        repeats = mode == "3" or (mode == "2" and is_due(step, 1_000 * int(interval_s)))
        observed *= kind != "3" and is_due(step, fix_ms * settings["msm_every"])
        yield from self.raw_data(step, observed, orbits * repeats, orbits * (mode != "0"))
        for name in FACTORY_SENTENCES:
            if is_due(step, settings[name] * (1_000 if name in ("GSA", "GSV") else fix_ms)):
                yield nmea(name, step)


def _within(text: str, least: int, most: int) -> bool:
    return text.isdecimal() and least <= int(text) <= most
