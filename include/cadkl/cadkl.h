/* cadkl: random fields on exact CAD geometry. Include this header alone. */
#ifndef CADKL_H
#define CADKL_H

#include "cadkl/arrays.h"
#include "cadkl/base.h"
#include "cadkl/conditioning.h"
#include "cadkl/field.h"
#include "cadkl/fit.h"
#include "cadkl/mesh.h"
#include "cadkl/model.h"
#include "cadkl/options.h"
#include "cadkl/patches.h"
#include "cadkl/properties.h"
#include "cadkl/sample.h"
#include "cadkl/scan.h"

#endif
