from .object_library import Coupling

GC_uug = Coupling(name="GC_uug", value="complex(0,1)*G", order={"QCD": 1})
GC_ccg = Coupling(name="GC_ccg", value="G", order={"QCD": 1})
GC_ggg = Coupling(name="GC_ggg", value="G", order={"QCD": 1})
GC_gggg = Coupling(name="GC_gggg", value="-complex(0,1)*G**2", order={"QCD": 2})
GC_ggh = Coupling(name="GC_ggh", value="complex(0,1)*GH", order={"HIG": 1})
GC_gggh = Coupling(name="GC_gggh", value="G*GH", order={"HIG": 1, "QCD": 1})
GC_ggggh = Coupling(name="GC_ggggh", value="-complex(0,1)*G**2*GH", order={"HIG": 1, "QCD": 2})
