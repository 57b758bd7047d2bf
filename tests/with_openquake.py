"""`oq:` models, tables and scaling relations against OpenQuake's real hazard library.

`.ci/openquake` runs these in a new environment, which it makes as the manual says.
"""

from pathlib import Path

import numpy as np
import pytest
from openquake.hazardlib import gsim, valid
from openquake.hazardlib.contexts import simple_cmaker

import geohaz
from geohaz.gmm.predict import predict
from geohaz.gmm.records import Distances, quake_of
from geohaz.gmm.tree import GmmTree
from geohaz.io.read.openquake import sources, trees
from geohaz.sites.params import SiteParams
from geohaz.sources.scaling import rupture_area_km2

pytestmark = pytest.mark.filterwarnings("ignore")

MAGS, KM = np.array([5.2, 6.05, 6.9, 7.75]), np.array([3.0, 27, 85, 260])
MARGIN = Path(__file__).parents[1] / "docs" / "examples" / "margin" / "job.ini"
TABLE = next(Path(gsim.__file__).parent.rglob("Wcrust_med_clC.hdf5"))


def theirs(text, imt):
    """Return means and sigmas (magnitudes, distances), at one magnitude for each call."""
    found = []
    for mag in MAGS:
        maker = simple_cmaker([valid.gsim(text, TABLE.parent)], [imt], mags=[f"{mag:.2f}"])
        context = maker.new_ctx(len(KM))
        given = dict.fromkeys(("rjb", "rx", "repi"), KM) | {"rrup": np.hypot(KM, 2), "ry0": 0}
        given |= {"mag": mag, "rake": 90, "dip": 50, "ztor": 2, "width": 12, "hypo_depth": 8}
        given |= {"rhypo": np.hypot(KM, 8), "vs30": 450, "z1pt0": 200, "z2pt5": 1.5}
        for name in given.keys() & set(context.dtype.names):
            context[name] = given[name]
        found.append(maker.get_mean_stds([context])[:2, 0, 0])
    return np.swapaxes(found, 0, 1)


def ours(text, imt, attributes={}):  # noqa: B006
    (model,) = GmmTree.parse(trees.model_name(text, TABLE, False, attributes)).models
    quake = quake_of(mag=MAGS[:, None], rake=90, dip=50, ztor=2, width=12, zhyp=8)
    km = KM[None].astype(np.float32)
    distances = Distances(km, np.hypot(km, 2), km, 0 * km, km)
    site = SiteParams.of(vs30=450, z1_km=0.2, z25_km=1.5)
    return np.array(predict(model, imt, quake, distances, site))


@pytest.mark.parametrize(
    "text",
    [
        "Allen2012",
        "ChiouYoungs2008SWISS01",
        "AtkinsonBoore2003SInter",
        "RaghukanthIyengar2007",
        "BooreEtAl2014NoSOF",
        "ESHM20CratonHighStressHighSite",
        "NBCC2015_AA13_activecrust_high",
        '[ChiouYoungs2014]\nregion = "JPN"',
        f'[GMPETable]\ngmpe_table = "{TABLE.name}"',
    ],
)
@pytest.mark.parametrize("imt, their_imt", [("pga", "PGA"), ("sa0.4", "SA(0.4)")])
def test_a_model_gives_what_the_library_gives(text, imt, their_imt):
    np.testing.assert_allclose(ours(text, imt), theirs(text, their_imt), atol=2e-4)


def test_an_alias_takes_further_parameters_and_a_name_may_have_another_case():
    expected = theirs('[BooreEtAl2014]\nsof = 0\nregion = "JPN"', "SA(1.0)")
    found = ours("BooreEtal2014NoSOF", "sa1.0", {"region": "JPN"})
    np.testing.assert_allclose(found, expected, atol=2e-4)
    with pytest.raises(geohaz.GeohazError, match="did you mean 'Allen2022'"):
        ours("Allen2021", "pga")


@pytest.mark.parametrize("name", sorted(valid.SCALEREL))
def test_every_scaling_relation_gives_the_librarys_area(name):
    name = {"CScalingMSR": "CScalingMSR.C=4.3"}.get(name, name)
    for mag in (5.0, 7.2, 9.0):
        for rake in (0, 90, -90):
            expected = valid.mag_scale_rel(name).get_median_area(mag, rake)
            found = rupture_area_km2(sources._scaling(name), mag, rake)
            assert found == pytest.approx(expected, rel=1e-6, abs=2e-4)


def test_a_map_from_the_librarys_models_is_the_map_from_ours():
    options = {"preset": MARGIN, "exceed": "0.2g", "cell": "2km", "vs30": 400}
    built_in = geohaz.hazard_map(gmm=["active:cy14", "slab:zhao06"], **options)
    library = geohaz.hazard_map(
        gmm=["active:oq:ChiouYoungs2014", "slab:oq:ZhaoEtAl2006SSlab"], **options
    )
    for name in built_in:
        np.testing.assert_allclose(library[name], built_in[name], rtol=0.02, atol=1e-4)
