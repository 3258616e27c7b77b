-- IEEE 802.21 as mihlab speaks it. The table above says what each message holds, and this reads it.
-- It runs on Lua 5.2 to 5.4, so it uses arithmetic where they differ on bits.

local found, twin = pcall(Dissector.get, "mihlab")
if found and twin then return end -- it is both installed and named with -X

local HEADER, VENDOR_TLV, ETHERTYPE = 8, 100, 0x8917
local protocol = Proto("mihlab", "IEEE 802.21 MIH (mihlab)")
local malformed = ProtoExpert.new(
  "mihlab.malformed", "Malformed frame", expert.group.MALFORMED, expert.severity.ERROR)
protocol.experts = {malformed}
protocol.prefs.builtin = Pref.bool(
  "Run Wireshark's own dissector too", false, "For filters that begin with mih.")
local builtin = DissectorTable.get("udp.port"):get_dissector(DECLARED.port)

local fields = {}
for path, kind in pairs(DECLARED.fields) do
  fields[path] = ProtoField[kind]("mihlab." .. path, path:match("[^.]*$"))
end
protocol.fields = fields

local cells -- their names by link address, as the Information Server told them
function protocol.init() cells = {} end

-- The frame being read. `at` counts from 0, and `limit` is the end of the value that it is in.
local tvb, data, at, limit
local param, network, addresses

local function fail(text) error({text}) end

local function take(size)
  if size > limit - at then fail("the value is cut short") end
  at = at + size
  return tvb(at - size, size)
end

local function number(size)
  if size > limit - at then fail("the value is cut short") end
  local value = 0
  for i = at + 1, at + size do value = value * 256 + data:byte(i) end
  at = at + size
  return value
end

local function length()
  local first = number(1)
  if first > 132 then fail("a length is too large") end
  return first <= 128 and first or 128 + number(first - 128)
end

-- Reads a value that must fill `size` octets.
local function within(size, read, ...)
  if size > limit - at then fail("the value is cut short") end
  local outer = limit
  limit = at + size
  read(...)
  if at < limit then fail((limit - at) .. " octets follow the value") end
  limit = outer
end

local function bits(value, lowest, count) return math.floor(value / 2 ^ lowest) % math.floor(2 ^ count) end
local function since(start) return tvb(start, at - start) end
local function raw(start) return data:sub(start + 1, at) end
local function text(range) return range:len() > 0 and range:string(ENC_UTF_8) or "" end

local function hex(range, separator)
  return range:len() > 0 and range:bytes():tohex(true, separator) or ""
end

local CONVERT = {
  string = tostring,
  uint64 = function(value) return type(value) == "number" and UInt64(value) or value end,
  int64 = function(value) return type(value) == "number" and Int64(value) or value end,
  double = function(value) return type(value) == "number" and value or value:tonumber() end,
}

local function add(tree, path, range, value)
  local convert = CONVERT[DECLARED.fields[path]]
  if convert then value = convert(value) end
  return tree:add(fields[path], range, value)
end

local function branch(tree, path, start)
  if DECLARED.fields[path] == "none" then return tree:add(fields[path], tvb(start, 0)) end
  return tree:add(tvb(start, 0), path:match("[^.]*$"))
end

-- The standard's encodings. Each reader returns the item that it added.

local readers = {}
local function read(node, tree) return readers[node.read](node, tree) end

for kind, method in pairs({uint32 = "uint", int32 = "int", uint64 = "uint64", int64 = "int64"}) do
  readers[kind] = function(node, tree)
    local range = take(node.size)
    return add(tree, node.path, range, range[method](range))
  end
end

function readers.null() end

function readers.boolean(node, tree)
  local value = number(1)
  if value > 1 then fail("a boolean is 0 or 1, not " .. value) end
  return add(tree, node.path, since(at - 1), value == 1)
end

local function code_name(names, value) return names[value] or "code_" .. value end

function readers.code(node, tree)
  local value = number(1)
  return add(tree, node.path, since(at - 1), code_name(node.names, value)):append_text(" (" .. value .. ")")
end

function readers.text(node, tree)
  local range = take(node.size or length())
  return add(tree, node.path, range, text(range))
end

function readers.octets(node, tree)
  local range = take(node.size or length())
  local item, words = add(tree, node.path, range, hex(range)), raw(at - range:len()):match("^[ -~]+$")
  return words and item:append_text(' ("' .. words .. '")') or item
end

-- Bit n has the weight 2^n, as in ODTONE. Wireshark's own dissector counts from the other end.
function readers.bitmap(node, tree)
  local range, item, set = take(node.size), branch(tree, node.path, at - node.size), {}
  for bit = 0, 8 * node.size - 1 do
    if bits(data:byte(at - math.floor(bit / 8)), bit % 8, 1) == 1 then
      set[#set + 1] = node.names[bit] or "bit_" .. bit
      add(item, node.path, range, set[#set]):append_text(" (bit " .. bit .. ")")
    end
  end
  return item:set_len(node.size):append_text(": 0x" .. hex(range) .. " " .. table.concat(set, ", "))
end

function readers.mac(node, tree)
  local start = at
  number(2)
  local address = hex(take(length()), ":")
  return add(tree, node.path, since(start), address)
end

local function ipv6(range)
  local groups = {}
  for i = 0, 7 do groups[i + 1] = string.format("%x", range:range(2 * i, 2):uint()) end
  local full = ":" .. table.concat(groups, ":") .. ":"
  for zeros = 8, 2, -1 do
    local first, last = full:find(string.rep(":0", zeros) .. ":", 1, true)
    if first then return full:sub(2, first - 1) .. "::" .. full:sub(last + 1, -2) end
  end
  return full:sub(2, -2)
end

function readers.ip(node, tree)
  local start, family = at, number(2)
  local range = take(length())
  local address = family .. "/" .. hex(range)
  if family == 1 and range:len() == 4 then address = table.concat({data:byte(at - 3, at)}, ".") end
  if family == 2 and range:len() == 16 then address = ipv6(range) end
  return add(tree, node.path, since(start), address)
end

function readers.list(node, tree)
  for _ = 1, length() do read(node.item, tree) end
end

function readers.choice(node, tree)
  local selector = number(1)
  return read(node.of[selector + 1] or fail("a choice has no alternative " .. selector), tree)
end

function readers.link_address(node, tree)
  local start, item = at, readers.choice(node, tree)
  local name = cells[raw(start)]
  if name then
    add(item:append_text(" (" .. name .. ")"), node.path .. ".name", since(start), name):set_generated()
  end
  return item
end

local function members(node, tree)
  for _, member in ipairs(node.members) do read(member, tree) end
end

function readers.sequence(node, tree)
  local start, item = at, branch(tree, node.path, at)
  members(node, item)
  return item:set_len(at - start)
end

function readers.param_type(node, tree)
  local item = readers.sequence(node, tree)
  param = DECLARED.params[since(at - 2):uint()]
  return param and item:append_text(": " .. param.name) or item
end

-- A parameter or a threshold. If it is in dB, its two octets are two's complement.
function readers.measured(node, tree)
  local start, item = at, branch(tree, node.path, at)
  for _, member in ipairs(node.members) do
    local first = at
    read(member, item)
    local plain = member.read ~= "choice" or data:byte(first + 1) == 0
    if member.path == node.path .. ".value" and plain and param and param.signed then
      add(item, node.path .. ".value_db", since(at - 2), since(at - 2):int()):set_generated()
    end
  end
  return item:set_len(at - start)
end

function readers.element(node, tree, depth)
  local start, identifier = at, number(4)
  local known, size = node.known[identifier], length()
  local name = known and known.name or "UnknownElement"
  local item = add(tree, node.path .. ".element", since(start), name)
  within(size, function()
    if not known then
      add(item, node.path .. ".code", tvb(start, 4), identifier)
      readers.octets({path = node.path .. ".data", size = size}, item)
    elseif known.members then
      local first = at
      members(known, item)
      if known.is_name then network = raw(first + 1) end
      if known.is_address and network then addresses[network] = raw(first) end
    elseif depth == DECLARED.max_depth then
      fail("containers are nested too deep")
    else
      while at < limit do readers.element(node, item, (depth or 0) + 1) end
    end
  end)
  return item:set_len(at - start)
end
