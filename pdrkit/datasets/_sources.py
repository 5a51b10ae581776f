"""The real data sets that state a licence: where each comes from, and on what terms.

sources.tsv lists their files. None of the data is part of pdrkit.
"""

from __future__ import annotations

import csv
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from ..core import InputError, Walk
from . import _loaders
from ._dataset import Dataset, WalkReaders, each_file


@dataclass(frozen=True, kw_only=True)
class Source:
    """A data set at one commit of a GitHub repository. `loader` is None if it holds no walks."""

    name: str
    purpose: str
    licence: str
    credit: str
    repository: str
    commit: str
    loader: Callable[[Path], WalkReaders] | None = None

    @property
    def files(self) -> list[SourceFile]:
        """What there is to download, the licence's text included where the source has one."""
        return [
            SourceFile(path, upstream, sha256, int(size))
            for name, path, upstream, sha256, size in _rows()
            if name == self.name
        ]

    def open(self, folder: Path) -> Dataset:
        """The walks in `folder`, each still unread."""
        readers = self.loader(folder) if self.loader else {}
        return Dataset(
            self.name,
            {name: partial(self._read, folder, name, read) for name, read in readers.items()},
            description=self.purpose,
            licence=self.licence,
            credit=self.credit,
            source=f"https://github.com/{self.repository}/tree/{self.commit}",
        )

    def _read(self, folder: Path, name: str, read: Callable[[], Walk]) -> Walk:
        try:
            walk = read()
        except (InputError, ImportError, MemoryError):
            raise
        except Exception as error:  # five parsers, each with errors of its own
            raise InputError(
                f"{folder}: the files of {name} are damaged or incomplete ({error}). "
                f"Remove the folder and run `pdrkit data fetch {self.name}`."
            ) from error
        return replace(walk, rec=replace(walk.rec, name=name, source=self.name))


class SourceFile(NamedTuple):
    """A file's path in the set's folder and in its repository, its hash and its size in bytes."""

    path: str
    upstream: str
    sha256: str
    size: int


@cache
def _rows() -> list[list[str]]:
    with Path(__file__).with_name("sources.tsv").open(encoding="utf-8", newline="") as table:
        return list(csv.reader(table, delimiter="\t"))[1:]


# --------------------------------------------------------------------------------------------------
# The sets.


_MALL = Source(
    name="ilc2020-mall",
    purpose="Phone in the hand in two shopping malls, with floor plans and waypoints",
    licence="MIT",
    credit=_loaders.MALL_CREDIT,
    repository="location-competition/indoor-location-competition-20",
    commit="8ab177cd7be2700442714b7d13fa452bedc685f5",
    loader=_loaders.mall,
)
_TYREX = Source(
    name="tyrex-mocap",
    purpose="A phone's attitude and position by motion capture: pocket, texting, swinging",
    licence="CECILL-2.1 (copyleft)",
    credit="T. Michel, H. Fourati, P. Genevès and N. Layaïda (Inria), On Attitude Estimation"
    " with Smartphones, PerCom 2017",
    repository="tyrex-team/benchmarks-attitude-smartphones",
    commit="8ad1100294465251560723c3bfa4e823e9feed52",
    loader=each_file("*/*.mat", _loaders.tyrex_walk),
)
_ALL = (
    _MALL,
    replace(
        _MALL,
        name="ilc2020-survey",
        purpose="Every walk on three floors of those malls, with plans, waypoints and Wi-Fi scans",
    ),
    Source(
        name="oxford-steps",
        purpose="Step times from heel pads, with the phone carried in seven ways",
        licence="CC-BY-4.0",
        credit="D. Salvi, C. Velardo, J. Brynes and L. Tarassenko (University of Oxford), EMBC "
        "2018, doi:10.1109/EMBC.2018.8513319",
        repository="Oxford-step-counter/DataSet",
        commit="922cc0d8511a7189f7a667d173c21e9472729603",
        loader=_loaders.oxford,
    ),
    _TYREX,
    replace(
        _TYREX,
        name="tyrex-carry",
        purpose="Eight ways of carrying a phone, from a slow walk to a run, with the true path",
    ),
    Source(
        name="ipol-gait",
        purpose="Ten people aged 25 to 79, with IMUs on the back and feet and every landing marked",
        licence="AGPL-3.0 (copyleft; the repository's, as the data has none of its own)",
        credit="C. Voisard et al., A Reference Data Set for the Study of Healthy Subject Gait with "
        "Inertial Measurements Units, Image Processing On Line, 2023",
        repository="CyrilVoisard/ipol_dataset_1",
        commit="b9f4bbb3758135b877acf1676da3e5bae527314b",
        loader=_loaders.ipol,
    ),
    Source(
        name="stairs-phone-advio",
        purpose="Phone with a barometer on stairs and in lifts, with floor numbers",
        licence="CC-BY-NC-4.0 (non-commercial)",
        credit="Cortés, Solin, Rahtu and Kannala, ADVIO: An authentic dataset for visual-"
        "inertial odometry, ECCV 2018. The files are GitHub user ethan-jiang-1's copy, not "
        "compared with the authors' release (github.com/AaltoVision/ADVIO)",
        repository="ethan-jiang-1/deep-speed-constrained-ins",
        commit="dc49050e66ccbc47c3e7dd932da09152011ad621",
        loader=each_file("*/pose.csv", _loaders.advio_walk, lambda path: path.parent.name),
    ),
    Source(
        name="rtk-backyard-walk",
        purpose="A hand-held IMU outdoors, with an RTK path",
        licence="BSD-3-Clause",
        credit="Tim Everett (rtklibexplorer), 2025",
        repository="rtklibexplorer/GNSS_IMU",
        commit="8235ee6c5f349db529bf43ad556a3769b346b5a1",
        loader=each_file("gnss_1730_sf.pos", _loaders.backyard_walk, lambda _: "backyard"),
    ),
    Source(
        name="foot-xio-loop",
        purpose="IMU on the foot: a short, level closed loop",
        licence="MIT",
        credit="x-io Technologies, 2022",
        repository="xioTechnologies/Gait-Tracking",
        commit="ac0dbf6271d1ceb3d6ea90cec09976ec4bd9dc76",
        loader=each_file("*.csv", _loaders.xio_walk),
    ),
    Source(
        name="foot-openshoe",
        purpose="IMU in the sole: level, closed figures of eight",
        licence="ISC",
        credit="OpenShoe, KTH, 2011",
        repository="bratekai/IMU--INS--OpenShoe",
        commit="516bc4aa77c1420f2a48e39a12dca32cc85f5bde",
        loader=each_file("walk_*.txt", _loaders.openshoe_walk),
    ),
    Source(
        name="foot-llio-strides",
        purpose="IMU on the foot, with every footprint measured by ruler",
        licence="MIT",
        credit="Tā-Hā (mtahakoroglu), Gait Driven Inertial Navigation Dataset, 2024",
        repository="mtahakoroglu/gait-driven-inertial-navigation-dataset",
        commit="b3b804e142976fe831a53b732bcb1429c5a1d622",
        loader=each_file(
            "*.csv", _loaders.llio_walk, lambda path: path.stem.replace("SensorConnectData", "walk")
        ),
    ),
    Source(
        name="foot-gaitmap",
        purpose="IMUs on both feet: a walk with motion capture, and a straight staircase",
        licence="MIT",
        credit="MaD-Lab, FAU Erlangen, 2020",
        repository="mad-lab-fau/gaitmap",
        commit="05ad9716161cdfeb4ba9fcb28eb796df0420e48d",
        loader=_loaders.gaitmap,
    ),
    Source(
        name="tilt-broad",
        purpose="An IMU turned and shaken by hand, with its attitude by motion capture",
        licence="CC-BY-4.0",
        credit="D. Laidig, M. Caruso, A. Cereatti and T. Seel, BROAD: A Benchmark for Robust "
        "Inertial Orientation Estimation, Data 6(7), 2021",
        repository="dlaidig/broad",
        commit="7e2f8189bb4a3ac91eae32c69b6bc87f08a6e2ad",
        loader=each_file("*.mat", _loaders.broad_trial),
    ),
    Source(
        name="calib-imucal",
        purpose="Six-position calibration, with three full turns",
        licence="MIT",
        credit="The imucal authors, MaD-Lab, FAU Erlangen",
        repository="mad-lab-fau/imucal",
        commit="8716e4c50bbb7044918b747f38b26cb0a6420910",
        loader=each_file(
            "example_ferraris_session.csv", _loaders.imucal_session, lambda _: "ferraris"
        ),
    ),
    Source(
        name="calib-imutk",
        purpose="Calibration from arbitrary still poses",
        licence="BSD (variant not stated)",
        credit="Alberto Pretto, IMU-TK, 2014",
        repository="Kyle-ak/imu_tk",
        commit="7780270fb9a227c79323199303f23989e689a89d",
        loader=each_file("xsens_acc.mat", _loaders.imutk_session, lambda _: "xsens"),
    ),
    Source(
        name="allan-adis16405",
        purpose="Allan deviation: an IMU at rest for 2.8 hours",
        licence="CC-BY-NC-SA-4.0 (non-commercial, copyleft)",
        credit="S. Guerrier, G. Bakalli and R. Molinari (imudata); recorded at the Department of"
        " Geomatics Engineering, University of Calgary",
        repository="SMAC-Group/imudata",
        commit="eec6e5b627a31a4a1c286e0d1475c6556705b2a6",
        loader=each_file("adis_16405_imu1.rda", _loaders.adis_rest, lambda _: "at-rest"),
    ),
    Source(
        name="allan-stable32-vector",
        purpose="Allan deviation: a test series, not a recording, with Stable32's results",
        licence="LGPL-3.0 (copyleft; the repository's, as the series has none of its own)",
        credit="Anders Wallin (allantools); Stable32",
        repository="aewallin/allantools",
        commit="599dc9ea133ea4852f97e5ed88e51dc11bbdae1f",
    ),
    Source(
        name="osm-jku-campus",
        purpose="An OpenStreetMap extract of the university campus in Linz",
        licence="ODbL-1.0 (copyleft)",
        credit="© OpenStreetMap contributors",
        repository="marunjar/anewjkuapp",
        commit="25e80eb52a522d9551bbcc9a86b43152245b4f88",
    ),
)
SOURCES = {source.name: source for source in _ALL}
