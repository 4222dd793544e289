find_path(CADKL_OCCT_INCLUDE STEPControl_Reader.hxx PATH_SUFFIXES opencascade REQUIRED)

cadkl_add_companion_program(cadkl-occt
  SOURCES main.cpp exchange.cpp inventory.cpp sewing.cpp gaps.cpp answer.cpp shapes.cpp
  LIBRARIES TKSTEP TKSTEPBase TKIGES TKXSBase TKShHealing TKTopAlgo TKBRep TKGeomBase TKG3d TKG2d TKMath TKernel
  INCLUDES ${CADKL_OCCT_INCLUDE})
