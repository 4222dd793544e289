// OpenCASCADE's STEP and IGES readers, and an account of what they leave behind.
#include "inventory.hpp"

#include <IGESControl_Reader.hxx>
#include <IGESData_IGESEntity.hxx>
#include <IGESData_IGESModel.hxx>
#include <Interface_Check.hxx>
#include <Interface_CheckIterator.hxx>
#include <Interface_EntityIterator.hxx>
#include <Interface_Graph.hxx>
#include <STEPConstruct_ExternRefs.hxx>
#include <STEPControl_Reader.hxx>
#include <StepBasic_ProductDefinition.hxx>
#include <StepData_StepModel.hxx>
#include <StepGeom_GeometricRepresentationItem.hxx>
#include <StepShape_ConnectedFaceSet.hxx>
#include <StepShape_FaceSurface.hxx>
#include <StepShape_ManifoldSolidBrep.hxx>
#include <StepShape_SolidModel.hxx>
#include <TColStd_SequenceOfAsciiString.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS_Iterator.hxx>
#include <TransferBRep.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>

#include <fstream>
#include <functional>
#include <stdexcept>

namespace
{

const char *const INPUT_PATH = "/proc/self/fd/0";

using Entity = Handle(Standard_Transient);
using Label = std::function<std::string(const Entity &)>;

// Like faults make one defect, which names the first and counts the others.
class Faults
{
  public:
    void add(const std::string &entity, const std::string &fault)
    {
        auto &seen = byFault.try_emplace(fault, entity, 0).first->second;
        seen.second++;
    }

    void report(Transfer &transfer) const
    {
        for (const auto &[fault, seen] : byFault) {
            std::string text = seen.first;
            if (seen.second > 1)
                text += " (and " + std::to_string(seen.second - 1) + " more)";
            transfer.defects.push_back({DEFECT_DAMAGE, text.append(" ").append(fault)});
        }
    }

  private:
    std::map<std::string, std::pair<std::string, int>> byFault;
};

std::string trimmed(const std::string &text)
{
    const size_t start = text.find_first_not_of(' ');
    return start == std::string::npos ? "" : text.substr(start, text.find_last_not_of(' ') - start + 1);
}

void addFailures(const Interface_CheckIterator &checks, const Label &label, Faults &faults)
{
    for (checks.Start(); checks.More(); checks.Next()) {
        const Handle(Interface_Check) &check = checks.Value();
        if (check->HasFailed() && check->HasEntity())
            faults.add(label(check->Entity()),
                       "was not read in full, so a face may be missing or misshapen (" +
                           trimmed(check->CFail(1)) + ")");
    }
}

bool hasFace(const TopoDS_Shape &shape)
{
    return !shape.IsNull() && TopExp_Explorer(shape, TopAbs_FACE).More();
}

void markSolid(const TopoDS_Shape &shape, Transfer &transfer)
{
    for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next())
        transfer.facesOfSolids.insert(face.Current().TShape().get());
}

// A syntax error in geometry makes the reader go on with default values, which no later step notices.
void refuseMisread(const Handle(Interface_InterfaceModel) & model, const Label &label,
                   const std::function<bool(const Entity &)> &matters)
{
    for (int i = 1; i <= model->NbEntities(); i++) {
        if (!model->IsReportEntity(i) || !matters(model->Value(i)))
            continue;
        const Handle(Interface_Check) &check = model->Check(i, true);
        if (check->HasFailed())
            throw std::runtime_error(label(model->Value(i)) + " is malformed (" + trimmed(check->CFail(1)) +
                                     "); export the file again");
    }
}

// Whether a face, a shell or a solid is built from the entity.
bool shapesAFace(const Interface_Graph &graph, const Entity &start)
{
    std::vector<Entity> pending{start};
    std::set<const Standard_Transient *> seen{start.get()};
    while (!pending.empty()) {
        const Entity entity = pending.back();
        pending.pop_back();
        if (entity->IsKind(STANDARD_TYPE(StepShape_Face)) ||
            entity->IsKind(STANDARD_TYPE(StepShape_ConnectedFaceSet)) ||
            entity->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep)))
            return true;
        for (Interface_EntityIterator users = graph.Sharings(entity); users.More(); users.Next())
            if (seen.insert(users.Value().get()).second)
                pending.push_back(users.Value());
    }
    return false;
}

void findPartsInFiles(STEPControl_Reader &reader, Transfer &transfer)
{
    STEPConstruct_ExternRefs references(reader.WS());
    references.LoadExternRefs();
    for (int i = 1; i <= references.NbExternRefs(); i++) {
        const char *name = references.FileName(i);
        if (!name || !*name || references.ProdDef(i).IsNull())
            continue;
        const TopoDS_Shape stub = TransferBRep::ShapeResult(reader.WS()->TransferReader()->TransientProcess(),
                                                            references.ProdDef(i));
        if (!stub.IsNull() && stub.ShapeType() == TopAbs_COMPOUND && !TopoDS_Iterator(stub).More())
            transfer.partsInFiles.try_emplace(stub.TShape().get(), name);
    }
}

void accountForStep(STEPControl_Reader &reader, const Label &label, Transfer &transfer)
{
    const Handle(Transfer_TransientProcess) &process = reader.WS()->TransferReader()->TransientProcess();
    Faults faults;
    addFailures(process->CheckList(true), label, faults);
    const Handle(StepData_StepModel) model = reader.StepModel();
    for (int i = 1; i <= model->NbEntities(); i++) {
        const Entity &entity = model->Value(i);
        if (entity->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep)))
            markSolid(TransferBRep::ShapeResult(process, entity), transfer);
        else if (entity->IsKind(STANDARD_TYPE(StepShape_SolidModel)) && !process->IsBound(entity))
            faults.add(label(entity), "is a solid without faces of its own, and is left out");
        else if (entity->IsKind(STANDARD_TYPE(StepShape_FaceSurface)) &&
                 !hasFace(TransferBRep::ShapeResult(process, entity)))
            faults.add(label(entity), "is a face that cannot be read or belongs to no part, and is left out");
    }
    faults.report(transfer);
}

std::string igesUnit(const IGESData_GlobalSection &header)
{
    static const char *const byFlag[] = {"", "in", "mm", "", "ft", "mi", "m", "km", "mil", "um", "cm", "uin"};
    const int flag = header.UnitFlag();
    if (flag == 3 && !header.UnitName().IsNull())
        return header.UnitName()->ToCString();
    return flag > 0 && flag <= 11 ? byFlag[flag] : "";
}

int igesType(const Entity &entity)
{
    const Handle(IGESData_IGESEntity) typed = Handle(IGESData_IGESEntity)::DownCast(entity);
    return typed.IsNull() ? 0 : typed->TypeNumber();
}

enum IgesType {
    IGES_FIRST_GEOMETRY = 100,
    IGES_BOUNDED_SURFACE = 143,
    IGES_TRIMMED_SURFACE = 144,
    IGES_FIRST_PRIMITIVE = 150,
    IGES_BOOLEAN_TREE = 180,
    IGES_SOLID = 186,
    IGES_LAST_GEOMETRY = 198,
    IGES_EXTERNAL_REFERENCE = 416,
    IGES_FIRST_TOPOLOGY = 502,
    IGES_FACE = 510,
    IGES_LAST_TOPOLOGY = 514
};

bool isIgesGeometry(const Entity &entity)
{
    const int type = igesType(entity);
    return (type >= IGES_FIRST_GEOMETRY && type <= IGES_LAST_GEOMETRY) ||
           (type >= IGES_FIRST_TOPOLOGY && type <= IGES_LAST_TOPOLOGY);
}

void accountForIges(IGESControl_Reader &reader, const Label &label, Transfer &transfer)
{
    const Handle(Transfer_TransientProcess) &process = reader.WS()->TransferReader()->TransientProcess();
    Faults faults;
    addFailures(process->CheckList(true), label, faults);
    const Handle(IGESData_IGESModel) model = reader.IGESModel();
    for (int i = 1; i <= model->NbEntities(); i++) {
        const Entity &entity = model->Value(i);
        const int type = igesType(entity);
        if (type == IGES_SOLID)
            markSolid(TransferBRep::ShapeResult(process, entity), transfer);
        else if (type >= IGES_FIRST_PRIMITIVE && type <= IGES_BOOLEAN_TREE)
            faults.add(label(entity), "is a solid without faces of its own, and is left out");
        else if (type == IGES_EXTERNAL_REFERENCE)
            faults.add(label(entity), "names another file, which is left out; export the model as one file");
        else if ((type == IGES_BOUNDED_SURFACE || type == IGES_TRIMMED_SURFACE || type == IGES_FACE) &&
                 !hasFace(TransferBRep::ShapeResult(process, entity)))
            faults.add(label(entity), "is a face that cannot be read or belongs to no part, and is left out");
    }
    faults.report(transfer);
}

} // namespace

Transfer readStep()
{
    STEPControl_Reader reader;
    std::ifstream input(INPUT_PATH);
    if (reader.ReadStream("model", input) != IFSelect_RetDone)
        throw std::runtime_error("is not well-formed STEP; export the file again");
    const Handle(StepData_StepModel) model = reader.StepModel();
    const Label label = [&](const Entity &entity) {
        return "entity #" + std::to_string(model->IdentLabel(entity));
    };
    refuseMisread(model, label,
                  [&](const Entity &entity) { return shapesAFace(reader.WS()->Graph(), entity); });
    reader.TransferRoots();
    Transfer transfer;
    transfer.shape = reader.OneShape();
    TColStd_SequenceOfAsciiString lengths, angles, solidAngles;
    reader.FileUnits(lengths, angles, solidAngles);
    if (!lengths.IsEmpty())
        transfer.unit = lengths.First().ToCString();
    accountForStep(reader, label, transfer);
    findPartsInFiles(reader, transfer);
    return transfer;
}

Transfer readIges()
{
    IGESControl_Reader reader;
    if (reader.ReadFile(INPUT_PATH) != IFSelect_RetDone)
        throw std::runtime_error("is not well-formed IGES; export the file again");
    const Handle(IGESData_IGESModel) model = reader.IGESModel();
    const Label label = [&](const Entity &entity) {
        return "entity D" + std::to_string(2 * model->Number(entity) - 1) + " of type " +
               std::to_string(igesType(entity));
    };
    refuseMisread(model, label, isIgesGeometry);
    reader.TransferRoots();
    Transfer transfer;
    transfer.shape = reader.OneShape();
    transfer.unit = igesUnit(model->GlobalSection());
    accountForIges(reader, label, transfer);
    return transfer;
}
