-- mihlab's vendor TLV, which is a protobuf message.

local function varint()
  local value = UInt64(0)
  for shift = 0, 63, 7 do
    local octet = number(1)
    value = value + UInt64(octet % 128):lshift(shift)
    if octet < 128 then return value end
  end
  fail("a number is too long")
end

local function small() -- most are one octet, which needs no 64-bit object
  if at < limit and data:byte(at + 1) < 128 then return number(1) end
  return varint():tonumber()
end

local function signed(value) return Int64(value:lower(), value:higher()) end

local function zigzag()
  local value = varint()
  local half = signed(value:rshift(1))
  return value:lower() % 2 == 0 and half or Int64(-1) - half
end

local SCALARS = {
  double = function() return take(8):le_float() end,
  float = function() return take(4):le_float() end,
  fixed32 = function() return take(4):le_uint() end,
  fixed64 = function() return take(8):le_uint64() end,
  sfixed32 = function() return take(4):le_int() end,
  sfixed64 = function() return take(8):le_int64() end,
  uint32 = function() return varint():lower() end,
  uint64 = varint,
  int32 = function() return signed(varint()):tonumber() end,
  int64 = function() return signed(varint()) end,
  sint32 = function() return zigzag():tonumber() end,
  sint64 = zigzag,
  bool = function() return small() ~= 0 end,
  string = function() return text(take(small())) end,
  bytes = function() return hex(take(small())) end,
}
SCALARS.enum = SCALARS.int32
local ZEROS = {string = "", bytes = "", bool = false}
local SKIP = {[0] = varint, [1] = SCALARS.fixed64, [2] = SCALARS.bytes, [5] = SCALARS.fixed32}

local function scalar(node, tree, start, value)
  local item = add(tree, node.path, since(start), value)
  if node.short then add(tree, node.short, since(start), value):set_hidden() end
  if node.path == "extension.cells.id" and addresses[value] then cells[addresses[value]] = value end
  return item
end

local function protobuf(node, tree)
  local item, seen = branch(tree, node.path, at):set_len(limit - at), {}
  while at < limit do
    local start, tag = at, small()
    local member, wire = node.members[math.floor(tag / 8)], tag % 8
    if not member then
      (SKIP[wire] or fail("this is no protobuf"))()
      item:add(since(start), "a field of a later mihlab; run mihlab wireshark --install again")
    elseif member.members then
      within(small(), protobuf, member, item)
    elseif wire == 2 and ZEROS[member.type] ~= "" then -- packed numbers
      within(small(), function()
        while at < limit do scalar(member, item, at, SCALARS[member.type]()) end
      end)
    else
      seen[member] = true
      scalar(member, item, start, SCALARS[member.type]())
    end
  end
  for _, member in pairs(node.members) do -- a zero is not sent, but a filter should find it
    if member.implied and not seen[member] then
      local zero = ZEROS[member.type]
      scalar(member, item, at, zero == nil and 0 or zero):set_hidden()
    end
  end
end
