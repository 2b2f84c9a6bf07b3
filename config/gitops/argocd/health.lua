-- Argo CD's health check for normlb.io/LoadBalanceProblem. Argo CD sets obj.
-- It runs without Lua's standard libraries, apart from the base functions.
local status = obj.status or {}
local annotations = obj.metadata.annotations or {}

-- An annotation does not raise the generation, so it is compared by itself.
-- Removing it asks for nothing.
local request = annotations["normlb.io/requested-at"] or ""
if status.observedGeneration ~= obj.metadata.generation
  or (request ~= "" and request ~= status.lastHandledRequestedAt) then
  return { status = "Progressing", message = "Waiting for the operator to see the latest change" }
end

local conditions = {}
for _, condition in ipairs(status.conditions or {}) do
  conditions[condition.type] = condition
end
local ready, stalled = conditions.Ready or {}, conditions.Stalled or {}

if stalled.status == "True" then
  return { status = "Degraded", message = stalled.message }
elseif ready.status == "True" then
  return { status = "Healthy", message = ready.message }
elseif ready.reason == "Suspended" then
  return { status = "Suspended", message = ready.message }
end
return { status = "Progressing", message = ready.message or "Waiting for the operator" }
